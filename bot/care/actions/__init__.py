"""What staff can do. Each action takes who is acting, and itself locks, checks that they may, and audits."""
