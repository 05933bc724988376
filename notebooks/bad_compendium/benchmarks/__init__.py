"""Speed and memory beside the peers, each measured in a process of its own."""
