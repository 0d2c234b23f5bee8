"""What the gate itself shows: pages for citizens, and problem documents for programs."""
