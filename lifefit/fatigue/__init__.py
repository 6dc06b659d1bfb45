"""S-N curves, design curves, the staircase method and Miner's sum."""
