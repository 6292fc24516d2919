"""FIDs that share their lines.

Row i of a series is a sum of the same exponentials as every other row, with amplitudes of its own:

    Y = C Z^T + noise,    Z[t, r] = exp(t rates[r]).

`joint` leads from the caller's array to *whitened* rows (`row_noise`), whose noise is independent, with a
mean variance of 1. `model` takes out a drifting field (`drift`), and then takes four steps.

1. Lines. Any combination u^H Y of rows is an FID of the same lines in the same unit noise, and the leading
   left singular vectors u gather the signal of all rows. So the rates are fitted to those few FIDs (`poles`).
   With Q an orthonormal basis for the span of Z, the *coordinates* Y conj(Q) are all that the rows say about
   C, still in unit noise (`projection`).
2. Each of the `estimators` that applies returns a `Candidate`: coordinates that are equal, smooth or of low
   rank `across` the rows; a sparse `plane`, if the rows are increments of t1; a few shapes of echo; or
   `blocks` of the spectrum, where it is too crowded for lines.
3. `model.fit_model` chooses the candidate with the lowest expected error.
4. A candidate is judged on the whole matrix, where a singular value must pass sqrt(rows) + sqrt(lines). A
   user tests one line against one pattern of rows, and needs far less. So `giving_back` searches what was
   removed as a user would, and returns what stands out. What is removed then holds nothing to find.

`assembly` makes the result, and `images` first undoes what scanners do.

An inversion recovery has one candidate: `across` finds that its lines change smoothly, and gives each its own
size and rate. Step 4 then looks for lines that one row alone has (`row_lines`), and for `differences` between
rows. A COSY at low SNR has two candidates, and the plane wins. At high SNR `poles` sees that its lines would
multiply, so blocks are its only candidate, and step 4 adds the faint cross peaks. Both end with the
final check of step 4, and are returned only if they promise less error than the input.
"""
