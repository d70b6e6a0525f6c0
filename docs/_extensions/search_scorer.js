// Sphinx's own weights, except that a word in a guide's text counts for more than one in a
// docstring. A reference page still comes first when the query is its name.
var Scorer = {
  score: ([docname, _title, _anchor, _description, score]) =>
    docname.startsWith("reference/") && score <= Scorer.term ? score - 1 : score,
  objNameMatch: 11,
  objPartialMatch: 6,
  objPrio: { 0: 15, 1: 5, 2: -5 },
  objPrioDefault: 0,
  title: 15,
  partialTitle: 7,
  term: 5,
  partialTerm: 2,
};
