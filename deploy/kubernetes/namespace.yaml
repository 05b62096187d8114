apiVersion: v1
kind: Namespace
metadata:
  name: crossbook
  labels:
    pod-security.kubernetes.io/enforce: restricted
