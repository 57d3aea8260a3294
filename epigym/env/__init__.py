"""The Gymnasium environments and the policy interface."""
