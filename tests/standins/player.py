"""mne-lsl's player, streaming a recording in a process of its own."""

import sys
import time

from mne_lsl.player import PlayerLSL

if __name__ == "__main__":
    PlayerLSL(sys.argv[1], chunk_size=16, name="player").start()
    print("lsl:player", flush=True)
    time.sleep(600)
