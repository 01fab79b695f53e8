"""The paper's model: a full Potts model with insertion and gap costs."""
