"""The primal-dual interior-point method over Laplacian solves."""
