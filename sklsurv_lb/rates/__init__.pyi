from .expected import expected_survival as expected_survival
from .expected import smr as smr
from .life_table import read_life_table as read_life_table
from .net import net_survival as net_survival
from .net import plot_net_survival as plot_net_survival
from .period import period_target as period_target
from .person_time import person_years as person_years
from .person_time import split as split
