#!/usr/bin/env bash
# Submits a sweep as a Slurm array, and a job that merges the shards once they have all ended.
#
#   slurm/submit.sh CONFIG OUT SHARDS [options of trionspec sweep]
#
# Resources stand in shard.sbatch and merge.sbatch. After a time limit, run the same command again.
set -euo pipefail

if (($# < 3)) || [[ ! $3 =~ ^[1-9][0-9]*$ ]]; then
  echo "usage: $0 CONFIG OUT SHARDS [options of trionspec sweep]" >&2
  exit 2
fi
here=$(dirname "$0") config=$1 out=$2 shards=$3
shift 3

# A mistake in the config should show now, and not in every task's log.
trionspec sweep "$config" --dry-run "$@"

for_merge=()
for option in "$@"; do
  case $option in --force | --no-plot | --json | --quiet) for_merge+=("$option") ;; esac
done

array=$(sbatch --parsable --array="0-$((shards - 1))" "$here/shard.sbatch" "$config" "$out" "$shards" "$@")
# afterany: the merge also runs when a shard has failed, and then names it.
merge=$(sbatch --parsable --dependency="afterany:${array%%;*}" "$here/merge.sbatch" "$out" ${for_merge[@]+"${for_merge[@]}"})
echo "submitted the array ${array%%;*} and the merge ${merge%%;*}"
