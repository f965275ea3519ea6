"""Program to program. Two jobs are done here.

`passes` lists what is done to the rules before they are chased.
`table_reads` pushes queries down into the user's tables, with `table_atoms`, `demand` and `mapped_facts`.
"""
