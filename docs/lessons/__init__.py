"""The lessons, one in each folder. They install as `rewardspikes.course`."""
