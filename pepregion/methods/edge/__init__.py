"""Any window from one small basis, with a certificate on the window's edge."""
