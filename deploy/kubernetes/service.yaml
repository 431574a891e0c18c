apiVersion: v1
kind: Service
metadata:
  name: pixelgate
spec:
  # A cluster of one family gives the service that one.
  ipFamilyPolicy: PreferDualStack
  selector: { app: pixelgate }
  ports:
    - { name: http, port: 80, targetPort: http }
