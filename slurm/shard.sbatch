#!/usr/bin/env bash
#SBATCH --job-name=trionspec-shard
#SBATCH --cpus-per-task=1
#SBATCH --mem-per-cpu=1500M
#SBATCH --time=01:00:00

# The shard count is an argument: a task that is submitted again alone has SLURM_ARRAY_TASK_COUNT=1.
config=$1 out=$2 shards=$3
shift 3
exec trionspec sweep "$config" --out "$out" --shard "$SLURM_ARRAY_TASK_ID/$shards" "$@"
