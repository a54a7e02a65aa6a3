"""The checkout as a clone would have it, with today's edits and without earlier builds."""

import shutil
import sys

from manual_pages import ROOT, output_of


def copy_of_checkout(folder):
    listing = output_of("git", "ls-files", "-z", "-co", "--exclude-standard", cwd=ROOT)
    for name in listing.split("\0"):
        if (ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    return folder


def wheel_of(source, *options):
    output_of(sys.executable, "-m", "pip", "wheel", "--no-deps", *options, ".", cwd=source)
    (wheel,) = source.glob("*.whl")
    return wheel


def commit_all(source):
    author = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "--no-verify", "-m", "All"]):
        output_of("git", *author, *step, cwd=source)
