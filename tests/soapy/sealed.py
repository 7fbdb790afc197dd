"""Runs `lorafhss` with the real SoapySDR blocks, but only if no search for devices can reach anything.

unshare -rn python sealed.py MODULE [ARGUMENTS...]
"""

import ctypes
import ctypes.util
import socket
import sys

import lorafhss_launcher

module, *arguments = sys.argv[1:]
library, count = ctypes.CDLL(ctypes.util.find_library("SoapySDR")), ctypes.c_size_t()
library.SoapySDR_listModules.restype = ctypes.POINTER(ctypes.c_char_p)
if library.SoapySDR_listModules(ctypes.byref(count))[: count.value] != [module.encode()]:
    sys.exit("another SoapySDR module could be loaded")
if [name for _, name in socket.if_nameindex()] != ["lo"]:
    sys.exit("the network namespace is not empty")
if arguments:
    if arguments.count("--driver") != 1 or arguments[arguments.index("--driver") + 1] != "lorafhss_test":
        sys.exit("the test driver must be named")
    sys.argv[1:] = arguments
    sys.exit(lorafhss_launcher.main())
