"""The process that fits."""

import os
import signal
import sys
import time

import pytest

from fitkit.app.fits import Fits


@pytest.mark.skipif(sys.platform == "win32", reason="it sends a POSIX signal")
def test_ctrl_c_does_not_reach_a_process_that_is_still_starting(tmp_path, capfd):
    fits = Fits(tmp_path)
    try:
        process = fits.warm().process
        for _ in range(25):
            os.kill(process.pid, signal.SIGINT)
            time.sleep(0.02)
        assert process.is_alive()
    finally:
        fits.close()
    assert "Traceback" not in capfd.readouterr().err
