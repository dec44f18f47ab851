"""What `cluster.py` tries in real Ceph clusters."""
