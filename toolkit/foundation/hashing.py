"""The content hash that names stored runs, builds and checkpoints."""

import hashlib


def digest(*parts: str | bytes | memoryview) -> str:
    """A short hash of the parts and of the boundaries between them."""
    total = hashlib.sha256()
    for part in parts:
        data = part.encode(errors="surrogateescape") if isinstance(part, str) else part
        total.update(len(data).to_bytes(8))
        total.update(data)
    return total.hexdigest()[:24]
