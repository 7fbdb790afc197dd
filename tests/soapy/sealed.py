"""Runs `lorafhss` or a script with GNU Radio's real radio blocks, but only if no search can reach a device.

    unshare -rn python sealed.py MODULE [lorafhss|SCRIPT ARGUMENTS...]

If SERVER_PIPE names a Unix socket's descriptor, that is sent a UDP socket on this namespace's loopback.
"""

import ctypes
import ctypes.util
import fcntl
import os
import runpy
import signal
import socket
import struct
import sys

import lorafhss_launcher
from gnuradio import soapy, uhd

SIOCSIFFLAGS, IFF_UP, SERVER = 0x8914, 1, ("127.0.0.1", 1700)


def only_for(name, make):
    def checked(*arguments, **keywords):
        device = arguments[0] if arguments else keywords["device_addr"]
        if not f"{device},".startswith(f"{name},") or "use_dpdk" in device:
            sys.exit(f"the test driver must be named, and not {device!r}")
        return make(*arguments, **keywords)

    return checked


def lend_server_socket(pipe):
    with socket.socket(type=socket.SOCK_DGRAM) as server, socket.socket(fileno=pipe) as parent:
        fcntl.ioctl(server, SIOCSIFFLAGS, struct.pack("16sH22x", b"lo", IFF_UP))
        server.bind(SERVER)
        socket.send_fds(parent, [b"."], [server.fileno()])


signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits it ignored
module, *sys.argv = sys.argv[1:]
library, count = ctypes.CDLL(ctypes.util.find_library("SoapySDR")), ctypes.c_size_t()
library.SoapySDR_listModules.restype = ctypes.POINTER(ctypes.c_char_p)
if library.SoapySDR_listModules(ctypes.byref(count))[: count.value] != [module.encode()]:
    sys.exit("another SoapySDR module could be loaded")
if [name for _, name in socket.if_nameindex()] != ["lo"]:
    sys.exit("the network namespace is not empty")
for block in "source", "sink":
    setattr(soapy, block, only_for("driver=lorafhss_test", getattr(soapy, block)))
    setattr(uhd, f"usrp_{block}", only_for("type=soapy,driver=lorafhss_usrp", getattr(uhd, f"usrp_{block}")))
if pipe := os.environ.get("SERVER_PIPE"):
    lend_server_socket(int(pipe))
if sys.argv[:1] == ["lorafhss"]:
    sys.exit(lorafhss_launcher.main())
if sys.argv:
    runpy.run_path(sys.argv[0], run_name="__main__")
