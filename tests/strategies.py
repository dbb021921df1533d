"""Random tables and models for property tests."""

from itertools import combinations

from hypothesis import strategies as st

COUNT = st.one_of(st.just(0), st.integers(0, 6), st.integers(0, 300))


def counts(n_lists, count=COUNT):
    return st.lists(count, min_size=2**n_lists - 1, max_size=2**n_lists - 1).filter(any)


@st.composite
def formulas(draw, n_lists):
    names = "ABCDE"[:n_lists]
    terms = [":".join(term) for order in range(2, n_lists) for term in combinations(names, order)]
    return " + ".join([*names, *(draw(st.lists(st.sampled_from(terms), max_size=4, unique=True)) if terms else [])])


@st.composite
def cases(draw, count=COUNT, most_lists=4):
    """Counts, often sparse, and a formula for them."""
    n_lists = draw(st.integers(2, most_lists))
    return draw(counts(n_lists, count)), draw(formulas(n_lists))
