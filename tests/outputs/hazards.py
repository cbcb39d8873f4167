"""Labels that make a worker process misbehave when it unpickles them."""

import os


class Label(str):
    """Ends every process that receives it, as a crash would."""

    def __reduce__(self):
        return _arrive, (str(self), os.getpid())


def _arrive(text, home):
    if os.getpid() != home:
        os._exit(9)
    return text
