"""The lease has moved to the store."""

from firmtwin.store.lease import Lease as Lease
