apiVersion: v1
kind: Service
metadata:
  name: pixelgate
spec:
  selector: { app: pixelgate }
  ports:
    - { name: http, port: 80, targetPort: http }
