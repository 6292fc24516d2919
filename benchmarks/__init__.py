"""The asv suite, and the commands that compare with peers and with the paper."""
