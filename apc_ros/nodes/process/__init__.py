"""What every node needs: a lifecycle, parameters, an executor and priority."""
