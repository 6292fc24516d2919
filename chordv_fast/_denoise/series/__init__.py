"""FIDs that share their lines.

Row i of a series is a sum of the same exponentials as every other row, with amplitudes of its own:

    Y = C Z^T + noise,    Z[t, r] = exp(t rates[r]).

Inside this folder the rows are *whitened* (`row_noise`): their noise is independent, with a mean variance
of 1. A drifting field is taken out too (`drift`). The estimate then follows in four steps, in `model`.

1. Z. Any combination u^H Y of rows is an FID of the same lines in the same unit noise, and the leading left
   singular vectors u gather the signal of all rows. So the rates are fitted to those few FIDs (`poles`).
2. C. With Q an orthonormal basis for the span of Z (`line_basis`), the *coordinates* Y conj(Q) are all that
   the rows say about C, still in unit noise. That removes all noise but one value for each row and line.
3. Across the rows the coordinates have a structure of their own, which removes most of the rest. They are
   equal, or of low rank (`across`). If the rows are increments of t1, a sparse `plane` competes (`t1`).
4. Such a structure is judged on the whole matrix: a singular value must pass sqrt(rows) + sqrt(lines). A
   user tests one line against one pattern of rows, and needs far less. So the residual is searched as a user
   would search it, and what stands out is given back: faint cross peaks (`plane`), the lines of one row
   (`row_lines`), and differences between rows (`differences`). What was removed then holds nothing to find.

Spectra too crowded for their SNR (`crowding`) and echoes (`echo_rows`) are no sums of a few lines.
`joint` leads from the caller's array to whitened rows, and from the model back to a result for each row.
`images` first undoes what scanners do.

An inversion recovery is whitened in `joint`, and takes all four steps. `across` finds that its lines change
smoothly, and gives each its own size and rate. A COSY at low SNR takes the first two, and then `t1` prefers
its plane. At high SNR `crowding` sees that lines would multiply, so it is denoised by `blocks`, and `plane`
adds the faint peaks. Each ends in `joint`, where `final_check` looks at what was removed and the input
competes, and `assembly` makes the result.
"""
