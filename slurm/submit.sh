#!/usr/bin/env bash
# Submits a sweep as a Slurm array, and a job that merges the shards once they have all ended.
#
#   slurm/submit.sh CONFIG OUT SHARDS [options of trionspec sweep]
#
# Resources stand in shard.sbatch and merge.sbatch. After a time limit, run the same command again.
set -euo pipefail

usage="usage: $0 CONFIG OUT SHARDS [options of trionspec sweep]"
refuse() { echo "$1" >&2 && exit 2; }

dry_run=false for_merge=()
for option in "$@"; do
  case $option in
  -h | --help) echo "$usage" && exit 0 ;;
  --dry-run | --preflight) dry_run=true ;;
  --out | --out=* | --shard | --shard=*) refuse "error: ${option%%=*} follows from OUT and SHARDS. Leave it out." ;;
  --force | --no-plot | --json | --quiet) for_merge+=("$option") ;;
  esac
done
[[ $# -ge 3 && $3 =~ ^[1-9][0-9]*$ ]] || refuse "$usage"
config=$1 out=$2 shards=$3
shift 3
if $dry_run; then
  exec trionspec sweep "$config" --out "$out" "$@"
fi

# The .sbatch files stand beside the script itself, and not beside a link to it.
here=$(dirname "$(readlink -f "$0")")

# A mistake in the config, or an OUT that is taken, should show now and not in every task's log.
report=$(trionspec sweep "$config" --out "$out" --preflight "$@")
echo "$report"
[[ $report =~ fingerprint\"?:\ \"?([0-9a-f]{16}(-check)?) ]] || refuse "error: trionspec printed no fingerprint. Upgrade it."
for_merge+=(--expect "${BASH_REMATCH[1]}")

array=$(sbatch --parsable --array="0-$((shards - 1))" "$here/shard.sbatch" "$config" "$out" "$shards" "$@")
# afterany: the merge also runs when a shard has failed, and then names it.
if ! merge=$(sbatch --parsable --dependency="afterany:${array%%;*}" "$here/merge.sbatch" "$out" "${for_merge[@]}"); then
  echo "error: the array ${array%%;*} is queued, but its merge is not. When it has ended, run:" \
    "trionspec merge $(printf %q "$out") ${for_merge[*]}" >&2
  exit 1
fi
echo "submitted the array ${array%%;*} and the merge ${merge%%;*}"
