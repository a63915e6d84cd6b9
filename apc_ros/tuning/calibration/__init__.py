"""What the calibration's tour has shown of an arm, and the parameters that follow from that."""
