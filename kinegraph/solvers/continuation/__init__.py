"""Following the motion of any mechanism by predictor and corrector."""
