"""The weighted mean of the marginals of two lattices of one sequence, on the union of their states and edges.

A state is known in both by its column and its label: see _lattice.pxd.
"""

cimport cython

from ._lattice cimport Lattice, gap_label, label_count, match_label, pointer_of

from .._arrays import empty

# The score of an edge that only the other lattice has. So Viterbi's path stays that of the first.
cdef float OTHER_LATTICE_SCORE = -1e30


@cython.final
cdef class Mixture:
    """Holds the memory for `mix`."""

    def __init__(self):
        self.links = empty((0, sizeof(Link) // sizeof(int32_t)), "i")
        self.link_start = self.first_link = empty(0, "i")

    cdef int mix(self, Messages own, Messages other, double share) except -1 nogil:
        """Make the lattice of `own` the union, and its marginals the mean in which `other` has this share."""
        cdef Py_ssize_t column, label, count = 0
        self.reserve(own, other)
        for column in range(own.lattice.columns):
            self.link_start[column] = count
            count = self.list_links(own, column, 1 - share, True, count)
            count = self.list_links(other, column, share, False, count)
        self.link_start[own.lattice.columns] = count

        for label in range(label_count(own.lattice.residues)):
            self.first_link[label] = self.state_at[label] = self.edge_at[label] = -1
        own.lattice.states, own.lattice.edges = 1, 0
        own.lattice.version += 1
        own.lattice.reserve(count + 1)
        for column in range(own.lattice.columns):
            self.link_column(own, column)
        own.reserve()
        own.adopt(&self.probability[0])
        return 0

    cdef int reserve(self, Messages own, Messages other) except -1 nogil:
        cdef Py_ssize_t edges = own.lattice.edges + other.lattice.edges, labels = label_count(own.lattice.residues)
        if edges > self.links.shape[0]:
            with gil:
                self.links = empty((3 * edges // 2, self.links.shape[1]), "i")
                self.probability = empty(self.links.shape[0], "d")
                self.link_start = empty(own.lattice.columns + 1, "i")
        if labels > self.first_link.shape[0]:
            with gil:
                self.first_link, self.state_at, self.edge_at = empty((3, 2 * labels), "i")
        return 0

    cdef Py_ssize_t list_links(
        self, Messages messages, Py_ssize_t column, double weight, bint is_own, Py_ssize_t count,
    ) noexcept nogil:
        """Add the edges that enter one column to the `count` Links so far. Returns how many there are then."""
        cdef Link *links = <Link *>&self.links[0, 0]
        cdef Py_ssize_t edge
        cdef int32_t target
        cdef float score
        for edge in range(messages.lattice.edge_start[column], messages.lattice.edge_start[column + 1]):
            target = messages.lattice.target[edge]
            score = messages.lattice.score[edge] + messages.lattice.correction[edge]
            links[count] = Link(
                source=label_of(messages.lattice, messages.lattice.source[edge]),
                target=label_of(messages.lattice, target),
                next=-1,
                code=messages.lattice.code[target],
                score=score if is_own else OTHER_LATTICE_SCORE,
                probability=weight * messages.edge_probability[edge],
            )
            count += 1
        return count

    cdef void link_column(self, Messages own, Py_ssize_t column) noexcept nogil:
        """Make one edge of the Links that have the same source and target, in the order of the sources."""
        cdef Link *links = <Link *>&self.links[0, 0]
        cdef Link *link
        cdef Py_ssize_t k, first_state = own.lattice.states, first_edge
        cdef int32_t source, label, edge
        for k in range(self.link_start[column + 1] - 1, self.link_start[column] - 1, -1):
            links[k].next = self.first_link[links[k].source]
            self.first_link[links[k].source] = k
        for source in range(own.lattice.state_start[column - 1] if column else 0, first_state):
            label, first_edge = label_of(own.lattice, source), own.lattice.edges
            k = self.first_link[label]
            self.first_link[label] = -1
            while k >= 0:
                link = links + k
                k = link.next
                if self.state_at[link.target] < first_state:
                    self.state_at[link.target] = add_state(own.lattice, column, link)
                if self.edge_at[link.target] < first_edge:
                    edge = self.edge_at[link.target] = add_edge(own.lattice, source, self.state_at[link.target], link)
                    self.probability[edge] = 0
                self.probability[self.edge_at[link.target]] += link.probability
        own.lattice.state_start[column + 1] = own.lattice.states
        own.lattice.edge_start[column + 1] = own.lattice.edges


cdef inline int32_t label_of(Lattice lattice, int32_t state) noexcept nogil:
    cdef int32_t pointer = lattice.pointer[state]
    return gap_label(pointer) if lattice.code[state] == lattice.potentials.gap else match_label(pointer)


cdef inline int32_t add_state(Lattice lattice, Py_ssize_t column, const Link *link) noexcept nogil:
    cdef int32_t state = lattice.states
    lattice.column[state], lattice.pointer[state] = column, pointer_of(link.target)
    lattice.code[state] = link.code
    if 0 < lattice.pointer[state] <= lattice.residues:
        lattice.letter[state] = lattice.potentials.letter_of_code[link.code]
    else:
        lattice.letter[state] = lattice.potentials.outer_gap_letter
    lattice.states += 1
    return state


cdef inline int32_t add_edge(Lattice lattice, int32_t source, int32_t target, const Link *link) noexcept nogil:
    cdef int32_t edge = lattice.edges
    lattice.source[edge], lattice.target[edge] = source, target
    lattice.score[edge], lattice.correction[edge] = link.score, 0
    lattice.edges += 1
    return edge
