function var int: low(array[int] of var int: x, int: k) = x[k];
function var int: high(array[int] of var int: x, int: k) = x[2 * CORE + 1 - k];
function var int: width(array[int] of var int: x, int: k) = high(x, k) - low(x, k) + 1;
function var int: sizes(array[int] of var int: x, array[int] of var int: y) = sum(k in LEVEL)(width(x, k) + width(y, k));

% The points of x above all of y, and the points of y below all of x. Over the sizes, this is the degree of x > y.
function var int: excess(array[int] of var int: x, array[int] of var int: y) =
  sum(k in LEVEL)(
    min(width(x, k), max(0, high(x, k) - high(y, k))) + min(width(y, k), max(0, low(x, k) - low(y, k))));
function var int: overlap(array[int] of var int: x, array[int] of var int: y) =
  sum(k in LEVEL)(max(0, min(high(x, k), high(y, k)) - max(low(x, k), low(y, k)) + 1));

% Without a spread, the earliest and the likeliest times always fit.
predicate guard(array[int] of var int: x, array[int] of var int: y) = guarded -> forall(z in 1..CORE + 1)(x[z] <= y[z]);

% The relations hold if their degree reaches the certainty.
predicate fuzzy_le(array[int] of var int: x, array[int] of var int: y) =
  guard(x, y) /\ out_of * excess(x, y) <= (out_of - sure) * sizes(x, y);
predicate fuzzy_lt(array[int] of var int: x, array[int] of var int: y) = out_of * excess(y, x) >= sure * sizes(x, y);
predicate fuzzy_eq(array[int] of var int: x, array[int] of var int: y) = out_of * 2 * overlap(x, y) >= sure * sizes(x, y);
predicate fuzzy_ne(array[int] of var int: x, array[int] of var int: y) =
  out_of * 2 * overlap(x, y) <= (out_of - sure) * sizes(x, y);

% fuzzy_le where it is never negated: slack variables stand for the excess, which propagates far better.
predicate no_later(array[int] of var int: x, array[int] of var int: y) =
  if sure = out_of then
    forall(z in BOUND)(x[z] <= y[z])
  elseif guarded then
    let { array[1..CORE - 1] of var 0..max(0, ub_array(x) - lb_array(y)): over } in
    guard(x, y) /\
    forall(k in 1..CORE - 1)(over[k] >= high(x, k) - high(y, k)) /\
    out_of * sum(over) <= (out_of - sure) * sizes(x, y)
  elseif not learning then
    fuzzy_le(x, y)
  else
    let { array[LEVEL] of var 0..2 * max(0, ub_array(x) - lb_array(y)): over } in
    forall(k in LEVEL)(
      over[k] >= width(x, k) + width(y, k) \/
      (over[k] >= high(x, k) - high(y, k) /\ over[k] >= low(x, k) - low(y, k) /\
       over[k] >= high(x, k) - high(y, k) + low(x, k) - low(y, k))) /\
    out_of * sum(over) <= (out_of - sure) * sizes(x, y) /\
    low(x, 1) <= high(y, 1)
  endif;
