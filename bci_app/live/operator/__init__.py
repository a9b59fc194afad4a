"""What passes between a run and the person who looks after it: commands, notices and the alarm."""
