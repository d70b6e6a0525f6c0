from .cohorts import length_biased_sample as length_biased_sample
from .cohorts import prevalent_cohort as prevalent_cohort
from .competing import competing_cohort as competing_cohort
from .drawing import Cohort as Cohort
from .papers import dropout_trial as dropout_trial
from .papers import visit_study as visit_study
from .windows import registry as registry
