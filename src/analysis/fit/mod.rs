//! Fits feedforward and feedback filters to a neuron's recorded input and output.
