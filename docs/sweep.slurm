#!/bin/bash
# One process a node. Submit it again after a time-out or a failure, and it goes on where it stopped.
#SBATCH --job-name=jaxfarm-sweep
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=32
#SBATCH --time=01:00:00
#SBATCH --signal=TERM@60
# With GPUs, add --gpus-per-node=4, or ask for --ntasks-per-node=4 --gpus-per-task=1.

# All tasks run the same command, so they join into one run.
srun .venv/bin/jaxfarm sweep palk-wf4-rose --method ga --count variable \
    --vary objective.q=4:8:0.125 --seeds 32 --out runs/q-study --resume
