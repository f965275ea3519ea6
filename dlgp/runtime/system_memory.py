"""The sizes of memory on Windows and macOS, which have no `/proc`. Each is in bytes, and 0 if the system fails."""

import ctypes
import os
import sys


def own_memory() -> int:
    """What this process holds."""
    if sys.platform == "win32":
        counters = (ctypes.c_uint64 * 9)(72)  # PROCESS_MEMORY_COUNTERS, which starts with its own size
        this_process = ctypes.c_void_p(-1)
        ctypes.windll.kernel32.K32GetProcessMemoryInfo(this_process, counters, ctypes.sizeof(counters))
        return int(counters[2]) if sys.maxsize >> 32 else 0  # WorkingSetSize
    task, flavour = (ctypes.c_uint64 * 12)(), 4  # struct proc_taskinfo, and PROC_PIDTASKINFO
    system = ctypes.CDLL("/usr/lib/libSystem.B.dylib")
    system.proc_pidinfo(os.getpid(), flavour, ctypes.c_uint64(0), task, ctypes.sizeof(task))
    return int(task[1])  # pti_resident_size


def windows_memory() -> int:
    """What the machine has."""
    status = (ctypes.c_uint64 * 8)(64)  # MEMORYSTATUSEX, which starts with its own size
    if sys.platform == "win32":
        ctypes.windll.kernel32.GlobalMemoryStatusEx(status)
    return int(status[1])  # ullTotalPhys
