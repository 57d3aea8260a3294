"""This folder advises one real community: today's list, fitted risks and plans."""
