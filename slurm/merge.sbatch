#!/usr/bin/env bash
#SBATCH --job-name=trionspec-merge
#SBATCH --cpus-per-task=1
#SBATCH --mem-per-cpu=1500M
#SBATCH --time=00:30:00

exec trionspec merge "$@"
