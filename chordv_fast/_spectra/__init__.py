"""From denoised FIDs to what a chemist reads: a phased spectrum, its signals, and their integrals.

Every step works on arrays: the data, and the denoised FID as a smooth copy of them. None reads the fit's
components, since many different sets of those have the same sum. Where a step has alternatives, it weighs
them with a smooth `gate`, so that a small change in the data makes a small change in the result.

1. `solvent` takes a dominant signal at the carrier aside, with the filter in `removal`.
2. `rows` finds each row's phase against the others, so that the rows can be summed.
3. `phasing` finds the phases of that sum: roughly from the `tops` of its peaks, and then from its `baseline`.
4. `baseline` fits what lies between the signals of each row: the `tails` of signals, and faults of the
   `first_points`. Where signals merge into a background, only a level floor is fitted.
5. `transform` makes the spectrum, `signals` and `regions` find what is in it, and `integration` sums it.

`analysis` takes these steps for one result, each when it is first needed.
"""
