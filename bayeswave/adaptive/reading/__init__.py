"""Reading a series: its noise, its glitches, and how to mend an estimate of its curve."""
