from rewardspikes.foundation.errors import UnsupportedError as UnsupportedError
from rewardspikes.foundation.errors import UserError as UserError
from rewardspikes.simulation.api import simulate as simulate
