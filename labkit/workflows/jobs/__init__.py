"""One function for each command, with arguments named as its flags are.

A job takes plain values, spectra or paths. It returns a result, prints nothing, and works in any
thread. `labkit.workflows.running` finds a job by its command's name, and saves or reruns it.
"""
