#!/bin/sh
# The main job from the shell. Everything is written under out/.
set -e

# Every distinct mechanism of the five-link truss, with its balancer.
kinegraph derive truss5 --distinct --out out/truss5

# One of them, step by step: truss, then four-bar, then slider-crank.
kinegraph mobility truss5
kinegraph transform truss5 --delete L3 --slide J6:L4 -o out/slider-crank.toml
kinegraph mobility out/slider-crank.toml
kinegraph balance out/slider-crank.toml --arm 0.15 --anchor 0.10 --equation

# A file of your own.
kinegraph balance "$(dirname "$0")/lamp.toml" --arm 60 --anchor 40
