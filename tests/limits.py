"""Limits for a process that a test starts, as its `preexec_fn`. They bind root too."""


def full_disk():
    """No file can grow, until `free_disk`. Python ignores the signal, and sees an `OSError`."""
    import resource

    resource.setrlimit(resource.RLIMIT_FSIZE, (0, resource.RLIM_INFINITY))


def free_disk(pid):
    import resource

    resource.prlimit(pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
