"""What people who recur add to Q, for thousands of sums at once.

A sum's influences are b = √μ (u·m0/n − (x − x̄)'Vg), and it gains b'Rb, where R correlates the periods. To write out
every cell's b for every sum would take too long. But V = TT' + BB', so b is a local part, which is 0 outside the blocks
that the sum touches, plus a shared part, which is a mixture of the few columns of T. Hence
b'Rb = local'R local + (b + local)'R shared.
"""

from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from mse.arrays import Floats, Indices
from mse.methods.multilevel.covariance import batches
from mse.methods.multilevel.recurrence import Recurrence

if TYPE_CHECKING:
    from mse.methods.multilevel.multilevel_fit import CompleteFit


def added_by_recurrence(
    fit: "CompleteFit", recurrence: Recurrence, weighted: sparse.csr_array, gradients: sparse.csr_array
) -> Floats:
    """Return b'Rb for each sum, from its row of u·m0 over the strata and its row g."""
    added = _shared_part(fit, recurrence, weighted, gradients)
    largest_block = np.bincount(fit.layout.levels[:, -1]).max()
    most_strata = min(len(fit.strata), largest_block * max(1, np.diff(weighted.indptr).max()))
    for part in batches(len(added), most_strata * fit.likelihood.counts.shape[1]):
        added[part] += _local_part(fit, recurrence, weighted[part])
    return added


def _shared_part(
    fit: "CompleteFit", recurrence: Recurrence, weighted: sparse.csr_array, gradients: sparse.csr_array
) -> Floats:
    covariance, fitted, layout = fit.maximum.covariance, fit.maximum.point.fitted, fit.layout
    n_sums, root = weighted.shape[0], covariance.shared
    # Fewer sums than columns of T take less work if each has its own direction TT'g.
    few = n_sums < root.shape[1]
    directions = root @ (gradients @ root).T if few else root
    added = np.zeros(n_sums)
    for part in batches(directions.shape[1], fitted.size):
        amounts = np.eye(n_sums)[:, part] if few else gradients @ root[:, part]
        shared = _influences(fit, slice(None), 0.0, layout.by_stratum(directions[:, part].T))
        cells = np.sqrt(fitted) * recurrence.correlated(shared)
        by_stratum = cells.sum(axis=2)
        centred = layout.columns.totals(cells) - by_stratum[:, :, None] * fit.means
        scores = np.column_stack([layout.by_coefficient(one) for one in centred])
        moves = root @ (root.T @ scores) + 2 * (covariance.block_root @ (covariance.block_root.T @ scores))
        products = 2 * (weighted @ (by_stratum / fit.likelihood.totals).T) - gradients @ moves
        added += np.einsum("gd,gd->g", amounts, products)
    return added


def _local_part(fit: "CompleteFit", recurrence: Recurrence, weighted: sparse.csr_array) -> Floats:
    layout, entries = fit.layout, weighted.tocoo()
    n_levels, per_level, first_block = sum(layout.sizes), layout.columns.per_level, sum(layout.sizes[:-1])
    # A piece is the part of one sum that lies in one block.
    keys = entries.row.astype(np.intp) * n_levels + layout.levels[entries.col, -1]
    pieces, piece_of_entry = np.unique(keys, return_inverse=True)
    sums, levels = np.divmod(pieces, n_levels)
    weights = sparse.csr_array((entries.data, (piece_of_entry, entries.col)), shape=(len(pieces), len(fit.strata)))
    roots = fit.maximum.covariance.blocks[levels - first_block]
    moves = np.zeros((len(pieces), len(layout.columns.sets)))
    moves[:, :per_level] = (roots @ (roots.swapaxes(1, 2) @ (weights @ fit.means[:, :per_level])[:, :, None]))[:, :, 0]

    piece, strata = layout.members.tocsr()[levels].nonzero()
    if not len(strata):
        return np.zeros(weighted.shape[0])
    local = _influences(fit, strata, weights[piece, strata], moves[piece])
    # Each sum has its own copy of the places, so that no influence is carried from one sum to another.
    places = sums[piece] * (recurrence.places.max() + 1) + recurrence.places[strata]
    carried = Recurrence(recurrence.correlation, recurrence.ranks[strata], places).carried(local)
    products = 2 * np.einsum("sc,sc->s", local, carried)
    return np.bincount(sums[piece], products, weighted.shape[0]).astype(float)


def _influences(fit: "CompleteFit", strata: Indices | slice, weighted: Floats | float, moves: Floats) -> Floats:
    """Return b as (..., strata, patterns), from some strata's u·m0 and the part of Vg that applies to each."""
    level = weighted / fit.likelihood.totals[strata] + np.einsum("...c,...c->...", moves, fit.means[strata])
    return np.sqrt(fit.maximum.point.fitted[strata]) * (level[..., None] - fit.layout.columns.predictor(moves))
