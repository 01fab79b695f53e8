"""The Hamiltonian, the alphabets and the model file."""
