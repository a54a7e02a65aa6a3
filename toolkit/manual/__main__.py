"""`make docs`."""

from rewardspikes.manual.pages import write_pages

write_pages()
