"""A model formula, which turns the raw columns of X into the columns of a design matrix.

One rule holds: a row's terms depend on that row and on the training data, and on nothing else.

`syntax` reads the text into terms and factors. `evaluation` works out each factor for some rows,
with the functions of `by_row` and of `learnt`. `coding` multiplies the factors into columns, and
`fitted` keeps all that was learnt. The formula is code, written by the user. The names of the
columns and the labels in them are only ever looked up, and never evaluated.
"""

from .evaluated import EvaluatedFormula as EvaluatedFormula
from .evaluated import evaluate_once as evaluate_once
from .fitted import FittedFormula as FittedFormula
